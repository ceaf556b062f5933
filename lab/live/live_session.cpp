#include "lab/live/live_session.hpp"

#include "actors/live/client_host.hpp"
#include "cluster/roles.hpp"

namespace nadcast {
namespace {

class LiveSession : public DirectSession {
 public:
  LiveSession(EventLoop& loop, const Endpoint& address, ClientSetup setup)
      : DirectSession("http://" + address.text()), host_(start_client(loop, std::move(setup))) {}

 private:
  std::unique_ptr<Ports> host_;
};

}  // namespace

Result<std::unique_ptr<DirectSession>> start_live_session(
    EventLoop& loop, const Invitation& invitation, uint16_t port,
    std::function<void(const std::string&)> warn) {
  Result<RoleFactory> factory = direct_client_factory(invitation);
  if (!factory) return fail(factory.error());
  Endpoint address{"127.0.0.1", port};
  Result<FileDescriptor> listener = listen_on(address);
  if (!listener) return fail(listener.error());
  address.port = port_of(*listener);
  return std::make_unique<LiveSession>(
      loop, address,
      ClientSetup{invitation.client, invitation.capability, std::move(*factory),
                  std::move(*listener), std::move(warn)});
}

}  // namespace nadcast
