#pragma once

#include <memory>

#include "credit/portfolio/scenario_source.hpp"

namespace firstpassage::credit {

/// The same scenarios, of which the first 64 MiB are kept, so that a second pass need not draw
/// them.
std::unique_ptr<ScenarioSource> remembered(std::shared_ptr<const ScenarioSource> source);

}  // namespace firstpassage::credit
