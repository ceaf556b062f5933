// What reaches a role, of the packets that come for it.
#include <doctest/doctest.h>

#include "actors/lifetime.hpp"
#include "messages/validation.hpp"

namespace nadcast {
namespace {

void validate_bytes(const Bytes& bytes) {
  capnp::FlatArrayMessageReader reader(as_words(bytes));
  validate(reader.getRoot<wire::Envelope>());
}

TEST_CASE("damage deep in a message is found before any of it is used") {
  Message message;
  auto order = message->initReserve().initTransactions(2)[1].initOrders(1)[0];
  order.initDestinations(1).set(0, "net1");
  const Bytes sound = encode(message.builder());
  CHECK_NOTHROW(validate_bytes(sound));

  std::string damaged(sound.text());
  damaged[damaged.find("net1") + 4] = 'x';  // A text has to end with a zero.
  CHECK_THROWS_AS(validate_bytes(Bytes::copy_of(damaged)), kj::Exception);
}

TEST_CASE("a pointer that the schema does not know is checked too") {
  capnp::MallocMessageBuilder builder;
  auto wider = builder.initRoot<capnp::AnyPointer>().initAsAnyStruct(2, 8);
  wider.getPointerSection()[7].initAs<capnp::Data>(8);
  const Bytes sound = encode(builder);
  CHECK_NOTHROW(validate_bytes(sound));

  std::string damaged(sound.text());
  damaged[damaged.size() - 9] =
      0x7f;  // The top of the length, in the pointer just before the data.
  CHECK_THROWS_AS(validate_bytes(Bytes::copy_of(damaged)), kj::Exception);
}

TEST_CASE("a guarded callback runs only until its lifetime is cancelled or ends") {
  std::optional<Lifetime> lifetime(std::in_place);
  const auto first = lifetime->guard([](int value) { return value; });
  CHECK(first(7) == 7);
  lifetime->cancel();
  const auto second = lifetime->guard([](int value) { return value; });
  CHECK(first(7) == 0);
  CHECK(second(7) == 7);
  lifetime.reset();
  CHECK(second(7) == 0);
}

}  // namespace
}  // namespace nadcast
