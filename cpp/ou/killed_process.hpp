#pragma once

#include "ou/hitting_law.hpp"
#include "survivors/filter.hpp"

namespace firstpassage::ou {

/// The filter for a problem, before any report.
survivors::Filter make_filter(const Problem& problem);

}  // namespace firstpassage::ou
