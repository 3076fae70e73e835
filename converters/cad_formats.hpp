// Parts from CAD files. Each reader gives a part as `readStep` does, and throws `bad-part`.
#pragma once

#include <memory>
#include <string>

#include "meso/context.hpp"
#include "meso/scene.hpp"

namespace meso {

/// Its solids, and what its loose faces enclose, with subfigures in their places.
std::shared_ptr<const ImportedPart> readIges(const std::string& name, const std::string& bytes,
                                             const Context& context = {});

/// OpenCASCADE's own format, as text or binary. It has no unit and no names.
std::shared_ptr<const ImportedPart> readBrep(const std::string& name, const std::string& bytes,
                                             const Context& context = {});

/// Of a part with exact solids: tight bounds, and each overlap counted once. Bodies that only touch
/// stay apart.
Measures measureCadPart(const ImportedPart& part, const Context& context);

}  // namespace meso
