// The results of CalculiX, after the chapter "Result Format" of the manual of cgx.
#pragma once

#include <string>
#include <string_view>

#include "field/dataset.hpp"

namespace meso::field {

Dataset readFrd(const std::string& name, std::string_view bytes);

}  // namespace meso::field
