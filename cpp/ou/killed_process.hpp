#pragma once

#include "brownian/filter.hpp"
#include "ou/hitting_law.hpp"

namespace firstpassage::ou {

/// The filter for a problem, before any report.
brownian::Filter make_filter(const Problem& problem);

}  // namespace firstpassage::ou
