// Limits on memory, and how messages state them.
#pragma once

#include <string>

namespace meso {

/// `limit`, or if that is 0, most of what the machine or its container has. In bytes.
double memoryAllowance(double limit);

/// Such as "1.5 GB".
std::string describeBytes(double bytes);

}  // namespace meso
