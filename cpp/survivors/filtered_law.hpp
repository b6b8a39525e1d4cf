#pragma once

#include "survivors/filter.hpp"

namespace firstpassage::survivors {

/// The hitting time given noisy reports and survival up to the last of them: the law from a known
/// position, averaged over the filtered one. Time stays absolute. Each filter must have seen a
/// report.
std::unique_ptr<Law> filtered_law(std::vector<Filter> filters);

}  // namespace firstpassage::survivors
