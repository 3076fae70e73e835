#pragma once

#include "meso/diagnostic.hpp"

namespace meso {

/// A fault that took all the work that a limit allows. Checking stops there, as each further one
/// would take as long again.
class Exhausted final : public Error {
 public:
  using Error::Error;
};

}  // namespace meso
