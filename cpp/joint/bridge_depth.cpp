#include "joint/bridge_depth.hpp"

namespace firstpassage::joint {

int default_bridge_depth(double strongest) {
  if (strongest == 0) return 0;
  return strongest <= 0.6 ? 6 : strongest <= 0.9 ? 8 : 10;
}

}  // namespace firstpassage::joint
