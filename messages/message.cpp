#include "messages/message.hpp"

#include <capnp/schema.h>
#include <kj/io.h>

namespace nadcast {

ShardKey ShardKey::from(wire::ShardKey::Reader key) {
  return {TitleId{key.getTitle()}, key.getLevel(), key.getStripe(), key.getIndex()};
}

void ShardKey::write_to(wire::ShardKey::Builder key) const {
  key.setTitle(raw(title));
  key.setLevel(level);
  key.setStripe(stripe);
  key.setIndex(index);
}

Error Error::from(wire::Refusal::Reader refusal) {
  return {refusal.getCause(), refusal.getReason()};
}

void Error::write_to(wire::Refusal::Builder refusal) const {
  refusal.setCause(cause);
  refusal.setReason(reason);
}

Bytes encode(capnp::MessageBuilder& builder) {
  Buffer buffer(capnp::computeSerializedSizeInWords(builder) * sizeof(capnp::word));
  kj::ArrayOutputStream output(kj::arrayPtr(buffer.data(), buffer.size()));
  capnp::writeMessage(output, builder);
  return std::move(buffer).freeze();
}

kj::ArrayPtr<const capnp::word> as_words(const Bytes& bytes) {
  assert(reinterpret_cast<uintptr_t>(bytes.data()) % sizeof(capnp::word) == 0);
  return {reinterpret_cast<const capnp::word*>(bytes.data()), bytes.size() / sizeof(capnp::word)};
}

std::string_view name_of(wire::Envelope::Which type) {
  return type < message_type_names().size() ? message_type_names()[type] : "unknown";
}

const std::vector<std::string_view>& message_type_names() {
  static const std::vector<std::string_view> kNames = [] {
    std::vector<std::string_view> names;
    for (const auto field : capnp::Schema::from<wire::Envelope>().getUnionFields())
      names.emplace_back(field.getProto().getName().cStr());
    return names;
  }();
  return kNames;
}

}  // namespace nadcast
