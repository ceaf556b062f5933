// The clients that read straight from the disks. Each acts as a network node would, but is trusted
// only with its own tickets for the title of its capability.
#pragma once

#include "actors/capability.hpp"
#include "filemanager/admission/admission.hpp"

namespace nadcast {

class DirectClients {
 public:
  DirectClients(Ports& ports, const ManagerSettings& settings, const Catalog& catalog,
                Admission& admission)
      : ports_(ports), settings_(settings), catalog_(catalog), admission_(admission) {}

  // The message's capability, if that allows the message.
  std::optional<Capability> let_in(wire::Envelope::Reader message, const Bytes& payload);

  // What the client needs to read this copy from its disks.
  void write_access(const Capability& held, const Title& title,
                    wire::Found::DirectAccess::Builder access) const;

  // A client has to know each file manager before that takes over.
  void tell_of_managers(const std::string& client);
  void on_map_changed();

  std::vector<std::string> readers_of(TitleId origin) const;
  // False until those of an earlier file manager have had time to speak.
  bool knows_all() const;
  size_t size() const { return clients_.size(); }

  void forget_the_silent();

 private:
  struct Client {
    TitleId origin{};
    Time last_heard;
  };

  bool allows(const Capability& capability, wire::Envelope::Reader message);
  bool allows(const Capability& capability, wire::RequestStream::Reader request);
  bool allows(const Capability& capability, wire::Heartbeat::Reader heartbeat) const;

  Ports& ports_;
  const ManagerSettings& settings_;
  const Catalog& catalog_;
  Admission& admission_;
  Time started_ = ports_.now();
  std::map<std::string, Client> clients_;
};

}  // namespace nadcast
