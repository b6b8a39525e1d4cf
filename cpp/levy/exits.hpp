#pragma once

#include "laws/exit.hpp"
#include "levy/processes.hpp"
#include "runtime/column.hpp"

namespace firstpassage::levy {

/// The exits of jump diffusions with sigma > 0 from between two fixed barriers.
class JumpExits final : public Exits {
 public:
  /// Case i belongs to process `members[i]`.
  JumpExits(std::shared_ptr<const Processes> processes, std::vector<Case> members, Column start,
            Column lower, Column upper);

 private:
  std::unique_ptr<Exit> make(Case) const override;

  std::shared_ptr<const Processes> processes_;
  std::vector<Case> members_;
  Column start_, lower_, upper_;
};

}  // namespace firstpassage::levy
