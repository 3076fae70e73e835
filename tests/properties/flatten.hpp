// A view of a document that owes nothing to its writer, for comparing two documents.
#pragma once

#include <string>

#include "meso/document.hpp"

namespace meso::test {

/// Every member as text, but for source locations and the order of siblings of different kinds.
std::string flatten(const Document& document);

}  // namespace meso::test
