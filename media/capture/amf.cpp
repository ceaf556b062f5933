#include "media/capture/amf.hpp"

#include <bit>
#include <utility>

namespace nadcast::amf {
namespace {

enum Marker : uint8_t {
  kNumber = 0,
  kBoolean = 1,
  kText = 2,
  kObject = 3,
  kNull = 5,
  kUndefined = 6,
  kObjectEnd = 9,
};

class Reader {
 public:
  explicit Reader(std::span<const uint8_t> bytes) : rest_(bytes) {}

  bool is_sound() const { return is_sound_; }

  // No command of an encoder has objects within objects, unless after all that we look for.
  Value value() {
    const uint64_t marker = integer(1);
    if (marker != kObject) return plain_value(marker);
    Value object;
    for (std::string key = text(); is_sound_; key = text()) {
      const uint64_t kind = integer(1);
      if (kind == kObjectEnd) break;
      object.fields[key] = plain_value(kind).text;
    }
    return object;
  }

 private:
  Value plain_value(uint64_t marker) {
    if (marker == kNumber) return {std::bit_cast<double>(integer(8))};
    if (marker == kBoolean) return {static_cast<double>(integer(1))};
    if (marker == kText) return {.text = text()};
    is_sound_ &= marker == kNull || marker == kUndefined;
    return {};
  }

  std::span<const uint8_t> take(size_t count) {
    is_sound_ &= count <= rest_.size();
    if (!is_sound_) return {};
    return std::exchange(rest_, rest_.subspan(count)).first(count);
  }

  uint64_t integer(size_t size) {
    uint64_t value = 0;
    for (const uint8_t byte : take(size)) value = value << 8 | byte;
    return value;
  }

  std::string text() {
    const std::span<const uint8_t> bytes = take(integer(2));
    return {bytes.begin(), bytes.end()};
  }

  std::span<const uint8_t> rest_;
  bool is_sound_ = true;
};

}  // namespace

std::vector<Value> read(std::span<const uint8_t> bytes) {
  std::vector<Value> values;
  for (Reader reader(bytes); reader.is_sound();) {
    Value value = reader.value();
    if (reader.is_sound() || !value.fields.empty()) values.push_back(std::move(value));
  }
  return values;
}

Writer& Writer::number(double value) {
  mp4::append(bytes_, mp4::fields(uint8_t{kNumber}, std::bit_cast<uint64_t>(value)));
  return *this;
}

Writer& Writer::text(std::string_view value) {
  bytes_.push_back(kText);
  bare_text(value);
  return *this;
}

Writer& Writer::null() {
  bytes_.push_back(kNull);
  return *this;
}

Writer& Writer::object(const std::map<std::string, std::string>& fields) {
  bytes_.push_back(kObject);
  for (const auto& [key, value] : fields) {
    bare_text(key);
    text(value);
  }
  bare_text("");
  bytes_.push_back(kObjectEnd);
  return *this;
}

void Writer::bare_text(std::string_view value) {
  value = value.substr(0, UINT16_MAX);
  mp4::put(bytes_, static_cast<uint16_t>(value.size()));
  std::ranges::copy(value, std::back_inserter(bytes_));
}

}  // namespace nadcast::amf
