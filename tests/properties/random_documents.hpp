// Random documents, made from a series of choices. Choice 0 is always the simplest, so that
// shrinking the choices shrinks the document.
#pragma once

#include <functional>

#include "meso/document.hpp"

namespace meso::test {

/// Gives a number from 0 to `count` - 1.
using Choose = std::function<int(int count)>;

enum class Shapes { exact, all };

/// A valid document of one part about 10 mm across, which may be empty. Sizes and places are
/// multiples of half a millimetre, so faces often coincide and solids often just touch.
Document randomSolid(const Choose& choose, Shapes shapes);

/// The same with parameters, functions, fields, comments and foreign markup. Well formed, but not
/// always meaningful.
Document randomAnnotatedDocument(const Choose& choose);

}  // namespace meso::test
