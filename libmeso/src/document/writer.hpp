// From the model to XML. `toXml` for a whole document is public.
#pragma once

#include <string>

#include "meso/document.hpp"

namespace meso {

/// The `<unitCell>` element alone, for a document whose default namespace is Meso's.
std::string toXml(UnitCell cell);

}  // namespace meso
