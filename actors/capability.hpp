// What lets a direct client read one title until a time. Its text is
// CLIENT~TITLE~EXPIRES~SIGNATURE, signed with the cluster's secret. Each message of such a client
// has one as its payload.
#pragma once

#include "actors/ports.hpp"

namespace nadcast {

struct Capability {
  std::string client;  // The actor that holds it.
  TitleId title{};     // For a file manager the title's origin, and for a disk one copy.
  UnixTime expires;

  std::string sign(std::string_view secret) const;
  static Result<Capability> verify(std::string_view text, std::string_view secret, UnixTime now);

  // That of a message, if it is good and the sender's own.
  static std::optional<Capability> of(wire::Envelope::Reader message, const Bytes& payload,
                                      std::string_view secret, UnixTime now);
};

inline bool is_from_direct_client(wire::Envelope::Reader message) {
  return is_direct_client({message.getFrom().begin(), message.getFrom().size()});
}

inline Error capability_expired() {
  return {Cause::UNAUTHORIZED, "the capability has expired"};
}

}  // namespace nadcast
