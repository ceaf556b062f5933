#include "config/json_input.hpp"

#include <fmt/format.h>

#include <set>

#include "config/text_file.hpp"

namespace nadcast {

namespace {

// Copying or quoting a value recurses.
constexpr size_t kMaxDepth = 64;
// An object keeps its keys in order, and so searches them all for each that is added or looked up.
constexpr size_t kMaxKeys = 1000;

// A pass of its own, as the parser's callbacks take quadratic time over a list of objects.
class ShapeCheck : public nlohmann::json_sax<Json> {
 public:
  bool start_object(size_t /*size*/) override { return enter(); }
  bool start_array(size_t /*size*/) override { return enter(); }
  bool end_object() override { return leave(); }
  bool end_array() override { return leave(); }

  // The parser would keep the last of two equal keys without a word.
  bool key(std::string& key) override {
    if (!open_.back().insert(key).second) reject("the key {} is given twice", shown(key));
    if (open_.back().size() > kMaxKeys) reject("an object has more than {} keys", kMaxKeys);
    return true;
  }

  bool parse_error(size_t /*position*/, const std::string& /*token*/,
                   const Json::exception& error) override {
    const std::string_view what = error.what();
    reject("{}", what.substr(what.find("] ") + 2));
  }

  bool null() override { return true; }
  bool boolean(bool /*value*/) override { return true; }
  bool number_integer(int64_t /*value*/) override { return true; }
  bool number_unsigned(uint64_t /*value*/) override { return true; }
  bool number_float(double /*value*/, const std::string& /*text*/) override { return true; }
  bool string(std::string& /*value*/) override { return true; }
  bool binary(binary_t& /*value*/) override { return true; }

 private:
  bool enter() {
    if (open_.size() == kMaxDepth) reject("it is nested more than {} deep", kMaxDepth);
    open_.emplace_back();
    return true;
  }

  bool leave() {
    open_.pop_back();
    return true;
  }

  std::vector<std::set<std::string>> open_;  // The keys so far, at each depth.
};

}  // namespace

Json parse_json(std::string_view text) {
  ShapeCheck check;
  Json::sax_parse(text, &check, Json::input_format_t::json, /*strict=*/true,
                  /*ignore_comments=*/true);
  return Json::parse(text, nullptr, /*allow_exceptions=*/true, /*ignore_comments=*/true);
}

std::string shown(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

void require_known(const std::string& key, const Names& keys, std::string_view where) {
  if (std::ranges::find(keys, key) != keys.end()) return;
  reject("unknown key {}{}{}", shown(key), where, hint_for(key, keys, "valid key"));
}

void require_object(const Json& value, const Names& keys, std::string_view where) {
  if (!value.is_object()) reject("expected an object{}, not {}", where, value.type_name());
  for (const auto& item : value.items()) require_known(item.key(), keys, where);
}

std::string text_of(const Json& object, const char* key, std::string_view where) {
  const Json value = object.value(key, Json(""));
  if (!value.is_string()) reject("\"{}\"{} must be a string, not {}", key, where, shown(value));
  return value;
}

double number_in(const Json& value, Range range, std::string_view key, std::string_view where) {
  const double number = value.is_number() ? value.get<double>() : NAN;
  const bool in_range = number >= range.least && number <= range.most;
  if (!in_range || (range.whole && number != std::floor(number))) {
    reject("\"{}\"{} must be a {}number from {} to {}, not {}", key, where,
           range.whole ? "whole " : "", range.least, range.most, shown(value));
  }
  return number;
}

size_t choice_in(const Json& value, const Names& choices, std::string_view key,
                 std::string_view where) {
  const auto found = std::ranges::find(choices, value.is_string() ? value.get<std::string>() : "");
  if (found != choices.end()) return found - choices.begin();
  reject("\"{}\"{} must be {} or {}, not {}", key, where,
         fmt::join(choices.begin(), choices.end() - 1, ", "), choices.back(), shown(value));
}

}  // namespace nadcast
