#include "messages/packed_news.hpp"

#include <capnp/serialize-packed.h>
#include <kj/io.h>

namespace nadcast {
namespace {

// Most bodies fit, and so allocate nothing.
using Scratch = std::array<capnp::word, 256>;

}  // namespace

void pack_body(wire::News::Builder news, const std::function<void(wire::NewsBody::Builder)>& fill) {
  Scratch scratch{};
  capnp::MallocMessageBuilder body(kj::arrayPtr(scratch.data(), scratch.size()));
  fill(body.initRoot<wire::NewsBody>());
  kj::VectorOutputStream packed(capnp::computeSerializedSizeInWords(body) * sizeof(capnp::word));
  capnp::writePackedMessage(packed, body);
  news.setBody(packed.getArray());
}

void with_body(wire::News::Reader news, const std::function<void(wire::NewsBody::Reader)>& use) {
  if (!news.hasBody()) return;
  Scratch scratch{};
  kj::ArrayInputStream packed(news.getBody());
  capnp::PackedMessageReader body(packed, {}, kj::arrayPtr(scratch.data(), scratch.size()));
  use(body.getRoot<wire::NewsBody>());
}

}  // namespace nadcast
