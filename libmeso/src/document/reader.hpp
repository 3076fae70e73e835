// From the bytes of a .meso file to the model.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "meso/document.hpp"

namespace meso {

/// Appends every fault of form to `found`, in the order of the text, and returns all that could be
/// read: a faulty attribute is left empty and a faulty element left out. `files` is left null.
std::optional<Document> readXml(std::string_view bytes, const std::string& name,
                                Diagnostics& found);

}  // namespace meso
