// The data of a --json report. It keeps the JSON library's header out of the subcommands.
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace meso::cli {

struct Value;
using List = std::vector<Value>;
using Object = std::vector<std::pair<std::string, Value>>;

struct Value {
  std::variant<bool, std::int64_t, double, std::string, List, Object> data;

  Value(bool flag) : data(flag) {}
  Value(int count) : data(std::int64_t{count}) {}
  Value(std::size_t count) : data(static_cast<std::int64_t>(count)) {}
  Value(double number) : data(number) {}
  Value(const char* text) : data(std::string(text)) {}
  Value(std::string text) : data(std::move(text)) {}
  Value(List list) : data(std::move(list)) {}
  Value(Object object) : data(std::move(object)) {}
};

/// One line. Bytes that are not UTF-8 become U+FFFD, and numbers that are not finite become null.
std::string toJson(const Value& value);

}  // namespace meso::cli
