// From the model to XML. `toXml` for a whole document is public.
#pragma once

#include <string>

#include "meso/document.hpp"

namespace meso {

/// `toXml` for a caller that is done with its document, and so need not have it copied.
std::string intoXml(Document document);

/// The `<unitCell>` element alone, for a document whose default namespace is Meso's.
std::string toXml(UnitCell cell);

}  // namespace meso
