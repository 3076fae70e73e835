// The one way from the kernel's shapes to a part, which STEP, IGES and BREP share.
#pragma once

#include <TopoDS_Shape.hxx>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "brep/kernel.hpp"
#include "cad_text.hpp"

namespace meso {

/// Solids, loose faces or curves that bear one name.
struct CadItem {
  /// A path, as in ImportedPart::bodyNames.
  std::string name;
  TopoDS_Shape shape;
  /// Tells the placed copies in an assembly apart. A closed surface is a void only within another
  /// of the same owner.
  std::size_t owner = 0;
  /// What to call it in an error, if the file says that it is a solid; else empty.
  std::string solid;
};

struct CadFile {
  std::vector<CadItem> items;
  /// Millimetres in the file's unit, which the shapes are no longer in. Empty if it has none.
  std::optional<double> unit;
  /// What the reader has passed over, such as "2 hidden faces".
  std::vector<std::string> leftOut;
  /// Loose curves that are in no item.
  std::size_t curves = 0;
  /// Why it may hold no solid, if that is known.
  std::string lack;
};

/// Sews loose faces, checks the solids and warns of what is left out. `read` may throw
/// DamagedFile or KernelFailure, whose text goes on from "cannot read 'a.igs' as `kind` part: ", or
/// whatever the kernel throws. All become `bad-part`.
std::shared_ptr<const ImportedPart> cadPart(const std::string& name, std::string_view kind,
                                            const std::function<CadFile()>& read,
                                            const Context& context);

/// `path` with one more name, which may be in UTF-8 or Windows-1252. Empty names add nothing.
std::string joinedPath(const std::string& path, std::string_view name);

/// "1 face", "2 faces".
std::string counted(std::size_t count, std::string_view thing);

/// The bytes of a text file in which ASCII is ASCII: without a byte-order mark, and in UTF-8 if
/// they were in UTF-16.
std::string narrowText(const std::string& bytes);

}  // namespace meso
