// What a gateway gives a client that is to read one title straight from the disks.
#pragma once

#include "actors/ports.hpp"

namespace nadcast {

struct Invitation {
  struct Manager {
    std::string name;
    std::string url;

    bool operator==(const Manager&) const = default;
  };

  std::string client;  // Its name as an actor.
  std::string capability;
  Duration lasts{};
  std::string name;
  TitleId origin{};
  std::string cluster;
  std::vector<Manager> managers;
  std::string host;      // By which it called the gateway. Nodes on all addresses are there too.
  std::string settings;  // A JSON object of the keys that a reader must share with the cluster.

  std::string json() const;
  static Result<Invitation> parse(const std::string& json);
};

}  // namespace nadcast
