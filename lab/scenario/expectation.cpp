#include "lab/scenario/expectation.hpp"

#include "lab/scenario/parameters.hpp"

namespace nadcast {
namespace {

// --set writes a dotted path as objects within objects.
void add_expectations(const Json& bounds, const std::string& figure,
                      std::vector<Expectation>& all) {
  if (!bounds.is_object() || (bounds.empty() && !figure.empty())) {
    if (figure.empty())
      reject(R"("expect" must give bounds for each figure, as in {{"stalls": {{"max": 0}}}})");
    reject(R"({} in expect must give "min" or "max", not {})", shown(figure), shown(bounds));
  }
  if (figure.empty() || std::ranges::all_of(bounds, &Json::is_object)) {
    for (const auto& [key, inner] : bounds.items())
      add_expectations(inner, figure.empty() ? key : fmt::format("{}.{}", figure, key), all);
    return;
  }
  const std::string where = " in expect." + figure;
  require_object(bounds, {"min", "max"}, where);
  Expectation& one = all.emplace_back(figure);
  if (bounds.contains("min")) one.least = number_in(bounds["min"], {-1e18, 1e18}, "min", where);
  if (bounds.contains("max"))
    one.most = number_in(bounds["max"], {one.least.value_or(-1e18), 1e18}, "max", where);
}

}  // namespace

std::string Expectation::bounds() const {
  if (least && most) return fmt::format("from {} to {}", *least, *most);
  return least ? fmt::format("at least {}", *least) : fmt::format("at most {}", most.value());
}

std::string Expectation::failure_in(const Json& figures) const {
  const std::optional<double> value = figure_at(figures, figure);
  if (value && *value >= least.value_or(*value) && *value <= most.value_or(*value)) return {};
  return fmt::format("{} {}, and was expected to be {}", figure,
                     value ? fmt::format("is {}", *value) : "has no value", bounds());
}

std::vector<Expectation> parse_expectations(const Json& expect) {
  std::vector<Expectation> all;
  add_expectations(expect, "", all);
  return all;
}

std::optional<double> figure_at(const Json& figures, std::string_view path) {
  const Json* value = find_path(figures, path);
  if (value) return value->is_number() ? std::optional(value->get<double>()) : std::nullopt;
  const size_t by_type = path.find(".by_type.");
  const bool is_unsent =
      by_type != std::string_view::npos && find_path(figures, path.substr(0, by_type));
  return is_unsent ? std::optional(0.0) : std::nullopt;
}

}  // namespace nadcast
