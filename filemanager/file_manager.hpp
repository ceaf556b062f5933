// The file manager role: catalog, placement and admission. It keeps nothing that lasts, and never
// sees a byte of video. Of a cluster's file managers one is active, and the others stand by.
#pragma once

#include "actors/ports.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

std::unique_ptr<Role> make_file_manager(Ports& ports, const ManagerSettings& settings);

}  // namespace nadcast
