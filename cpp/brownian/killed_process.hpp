#pragma once

#include "survivors/killed_process.hpp"

namespace firstpassage::brownian {

/// Brownian motion whose drift, if positive, points away from the barrier.
std::shared_ptr<const survivors::KilledProcess> killed_brownian_motion(double drift, double sigma);

}  // namespace firstpassage::brownian
