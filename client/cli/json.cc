#include "client/cli/json.h"

#include <nlohmann/json.hpp>

namespace pursuit::cli {
namespace {

using Tree = nlohmann::ordered_json;

struct ToTree {
  Tree operator()(const auto& scalar) const { return scalar; }

  Tree operator()(const Json::List& items) const {
    Tree list = Tree::array();
    for (const Json& item : items) list.push_back(std::visit(*this, item.value()));
    return list;
  }

  Tree operator()(const Json::Members& members) const {
    Tree object = Tree::object();
    for (const auto& [key, member] : members) object[key] = std::visit(*this, member.value());
    return object;
  }
};

}  // namespace

Json::Json() : value_(Members()) {}

Json& Json::Set(std::string key, Json value) {
  std::get<Members>(value_).emplace_back(std::move(key), std::move(value));
  return *this;
}

std::string Json::Dump() const {
  return std::visit(ToTree(), value_)
      .dump(-1, ' ', /*ensure_ascii=*/true, Tree::error_handler_t::replace);
}

}  // namespace pursuit::cli
