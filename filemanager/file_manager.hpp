// The file manager role: catalog, placement and admission. It keeps nothing that lasts, and never
// sees a byte of video.
#pragma once

#include "actors/ports.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

struct ClusterHead {
  std::string cluster;
  std::string manager;
};

// `settings` is of its own cluster alone. `clusters` lists all, in the configuration's order.
std::unique_ptr<Role> make_file_manager(Ports& ports, const ManagerSettings& settings,
                                        std::vector<ClusterHead> clusters);

}  // namespace nadcast
