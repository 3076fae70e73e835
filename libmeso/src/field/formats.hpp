// The kinds of file that hold a Dataset, and the samples that a field takes from one.
// spec/field-files.md gives the rules.
#pragma once

#include <string>
#include <string_view>

#include "field/dataset.hpp"
#include "field/samples.hpp"

namespace meso::field {

/// `name` is for messages. Throws Error.
using DatasetReader = Dataset (*)(const std::string& name, std::string_view bytes);

/// By the name's extension, in any letter case. Null for a table, and for an unknown kind.
DatasetReader datasetReader(const std::string& name);

/// What `field.value` names, without the places that have no value. Throws Error.
Samples samplesFromDataset(const Field& field, const std::string& name, Dataset dataset);

}  // namespace meso::field
