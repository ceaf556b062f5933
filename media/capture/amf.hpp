// As much of AMF 0 as RTMP's commands need (Adobe, "Action Message Format: AMF 0").
#pragma once

#include <map>

#include "media/mp4_boxes.hpp"

namespace nadcast::amf {

struct Value {
  double number = 0;
  std::string text;
  std::map<std::string, std::string> fields;  // Of an object, those that are text.
};

// Those that follow each other in the bytes, up to the first that it cannot read.
std::vector<Value> read(std::span<const uint8_t> bytes);

class Writer {
 public:
  Writer& number(double value);
  Writer& text(std::string_view value);
  Writer& null();
  Writer& object(const std::map<std::string, std::string>& fields);

  const ByteBuffer& bytes() const { return bytes_; }

 private:
  void bare_text(std::string_view value);

  ByteBuffer bytes_;
};

}  // namespace nadcast::amf
