#include "value.hpp"

#include <nlohmann/json.hpp>

namespace meso::cli {
namespace {

using Json = nlohmann::ordered_json;

struct Translate {
  Json operator()(const auto& scalar) const { return scalar; }
  Json operator()(const List& list) const {
    Json array = Json::array();
    for (const Value& item : list) array.push_back(std::visit(*this, item.data));
    return array;
  }
  Json operator()(const Object& members) const {
    Json object = Json::object();
    for (const auto& [key, member] : members) object[key] = std::visit(*this, member.data);
    return object;
  }
};

}  // namespace

std::string toJson(const Value& value) {
  return std::visit(Translate{}, value.data).dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace meso::cli
