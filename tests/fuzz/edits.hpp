// An input as a list of edits to genuine Cap'n Proto messages. Raw bytes would seldom get past a
// message's pointers, and never guess the ids in it.
#pragma once

#include <capnp/schema.h>

#include "messages/message.hpp"
#include "tests/fuzz/targets.hpp"

namespace nadcast::fuzz {

// Takes decisions from the bytes of an input. Once those are used up, each is 0.
class Choices {
 public:
  explicit Choices(std::string_view bytes) : bytes_(bytes) {}

  size_t below(size_t limit) {
    size_t value = 0;
    for (size_t reach = 1; reach < limit && !bytes_.empty(); reach <<= 8) {
      value = value << 8 | static_cast<uint8_t>(bytes_.front());
      bytes_.remove_prefix(1);
    }
    return value % limit;
  }

 private:
  std::string_view bytes_;
};

// An input is cut into pieces of this size, so that a change to one leaves the others' meaning.
inline constexpr size_t kEditBytes = 24;
std::vector<Choices> edits_in(std::string_view input);

// Inputs of one edit, whose first choice counts up to `count`.
Seeds edit_seeds(size_t count);

// Changes some fields of a well-formed message, or at times its raw bytes.
Bytes edited(const Bytes& message, capnp::StructSchema schema, Choices& choices);

}  // namespace nadcast::fuzz
