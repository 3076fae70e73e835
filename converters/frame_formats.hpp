// Files of beam elements. Each writer gives the number of elements.
#pragma once

#include <fmt/format.h>

#include "document/output_file.hpp"
#include "meso/build.hpp"
#include "struts/strut_graph.hpp"

namespace meso {

std::size_t writeInp(OutputFile& file, const StrutGraph& frame, const BuildOptions& options,
                     const Context& context);
std::size_t writeVtu(OutputFile& file, const StrutGraph& frame, const BuildOptions& options,
                     const Context& context);

/// Formats text and appends it to a file in large pieces.
class TextOutput {
 public:
  TextOutput(OutputFile& file, const Context& context) : file_(file), context_(context) {}

  template <class... Arguments>
  void operator()(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    fmt::format_to(fmt::appender(text_), format, std::forward<Arguments>(arguments)...);
    if (text_.size() > 1 << 20) flush();
  }

  void flush() {
    context_.throwIfCancelled();
    file_.write({text_.data(), text_.size()});
    text_.clear();
  }

 private:
  OutputFile& file_;
  const Context& context_;
  fmt::memory_buffer text_;
};

}  // namespace meso
