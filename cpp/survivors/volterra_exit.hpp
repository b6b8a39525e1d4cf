#pragma once

#include "laws/exit.hpp"
#include "survivors/volterra.hpp"

namespace firstpassage::survivors {

/// The exit whose densities the solver finds, as far ahead as each question needs. Once the
/// barriers rest and the hazards have settled, the law goes on as an exponential one.
///
/// Barriers that come to rest must make the exit certain: two of them, or mean reversion.
std::unique_ptr<Exit> volterra_exit(Volterra solver);

}  // namespace firstpassage::survivors
