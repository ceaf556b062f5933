// Building, encoding and keeping Cap'n Proto messages, and the small types that they carry.
#pragma once

#include <capnp/message.h>
#include <capnp/serialize.h>

#include <algorithm>
#include <array>
#include <compare>
#include <optional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "messages/bytes.hpp"
#include "messages/protocol.capnp.h"

namespace nadcast {

enum class TitleId : uint64_t {};
enum class StreamId : uint64_t {};
enum class TicketId : uint64_t {};
enum class TransactionId : uint64_t {};

template <class Id>
  requires std::is_enum_v<Id>
constexpr uint64_t raw(Id id) {
  return static_cast<uint64_t>(id);
}

inline constexpr uint8_t kManifestLevel = 0;
inline constexpr uint8_t kPresentationLevel = 1;
inline constexpr size_t kMaxShardBytes = 8 * kMiB;
// A transfer of more lets other best-effort work pass.
inline constexpr uint64_t kBulkBytes = 8 * kMiB;

struct ShardKey {
  TitleId title{};
  uint8_t level = 0;
  uint32_t stripe = 0;
  uint8_t index = 0;

  static ShardKey from(wire::ShardKey::Reader key);
  void write_to(wire::ShardKey::Builder key) const;
  auto operator<=>(const ShardKey&) const = default;
};

using Cause = wire::Refusal::Cause;

// A failure that is expected to happen, and that a user may come to read.
struct Error {
  Cause cause = Cause::UNAVAILABLE;
  std::string reason;

  static Error from(wire::Refusal::Reader refusal);
  void write_to(wire::Refusal::Builder refusal) const;
};

template <class T = void>
using Result = tl::expected<T, Error>;

inline tl::unexpected<Error> fail(Error error) {
  return tl::unexpected(std::move(error));
}
inline tl::unexpected<Error> fail(Cause cause, std::string reason) {
  return fail({cause, std::move(reason)});
}

// A message being built: `message->initRead()`.
class Message {
 public:
  Message() : builder_(kj::arrayPtr(scratch_.data(), scratch_.size())) {}

  wire::Envelope::Builder* operator->() { return &root_; }
  capnp::MessageBuilder& builder() { return builder_; }

 private:
  std::array<capnp::word, 96> scratch_{};  // Most messages fit, and so allocate nothing.
  capnp::MallocMessageBuilder builder_;
  wire::Envelope::Builder root_ = builder_.initRoot<wire::Envelope>();
};

Bytes encode(capnp::MessageBuilder& builder);

// `bytes` must be word-aligned, as all that come from a Buffer are.
kj::ArrayPtr<const capnp::word> as_words(const Bytes& bytes);

// The schema's name for a message's type, such as "heartbeat".
std::string_view name_of(wire::Envelope::Which type);
// In the order of their numbers.
const std::vector<std::string_view>& message_type_names();

// Whether it is between a gateway and a node's host, rather than between roles.
inline bool concerns_a_host(wire::Envelope::Which type) {
  using Type = wire::Envelope;
  return type == Type::INJECT_FAULT || type == Type::READ_TRACE || type == Type::TRACE_PAGE;
}

inline std::vector<std::string> texts_in(capnp::List<capnp::Text>::Reader list) {
  std::vector<std::string> texts;
  for (const auto text : list) texts.emplace_back(text);
  return texts;
}

template <class List, class Ids>
void write_ids(List list, const Ids& ids) {
  unsigned i = 0;
  for (const auto id : ids) list.set(i++, raw(id));
}

template <class List>
void write_texts(List list, const std::vector<std::string>& texts) {
  for (unsigned i = 0; i < list.size(); ++i) list.set(i, texts[i]);
}

// The length of a container, as Cap'n Proto's `init` functions want it.
template <class Container>
unsigned count_of(const Container& container) {
  return static_cast<unsigned>(container.size());
}

// A struct that outlives the message it came in. Cheap to copy.
template <class T>
class Record {
 public:
  // Throws kj::Exception if the bytes are malformed; no getter throws afterwards.
  static Record decode(const Bytes& bytes) {
    const Bytes aligned = Bytes::copy_of(bytes.span());
    capnp::FlatArrayMessageReader message(as_words(aligned));
    return Record(message.getRoot<T>());
  }

  explicit Record(typename T::Reader reader) {
    capnp::MallocMessageBuilder builder(static_cast<unsigned>(reader.totalSize().wordCount + 1));
    builder.setRoot(reader);
    held_ = std::make_shared<Held>(encode(builder));
  }

  typename T::Reader operator*() const { return held_->root; }
  const typename T::Reader* operator->() const { return &held_->root; }
  const Bytes& bytes() const { return held_->bytes; }

 private:
  struct Held {
    // The traversal limit adds up over a reader's life, and this one may live for months.
    explicit Held(Bytes encoded)
        : bytes(std::move(encoded)),
          message(as_words(bytes), {.traversalLimitInWords = UINT64_MAX}),
          root(message.getRoot<T>()) {}

    Bytes bytes;
    capnp::FlatArrayMessageReader message;
    typename T::Reader root;
  };
  std::shared_ptr<const Held> held_;
};

}  // namespace nadcast
