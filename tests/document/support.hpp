// What the tests of documents share.
#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <functional>
#include <sstream>
#include <string>

#include "meso/document.hpp"

namespace meso::test {

/// A document whose second line is `body`.
inline std::string inMeso(const std::string& body) {
  return "<meso xmlns=\"urn:meso:1\" version=\"1.0\">\n" + body + "\n</meso>\n";
}

inline Diagnostics faultsOf(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.diagnostics();
  }
  return {};
}

/// As `code@line:column`, with spaces between.
inline std::string summary(const Diagnostics& faults) {
  std::string text;
  for (const Diagnostic& fault : faults) {
    text += (text.empty() ? "" : " ") + fault.code;
    if (fault.location.line == 0) continue;
    text += "@" + std::to_string(fault.location.line) + ":" + std::to_string(fault.location.column);
  }
  return text;
}

inline std::string contents(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

}  // namespace meso::test
