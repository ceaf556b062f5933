// A real device: one data file, or a block device, with its index in a folder.
#pragma once

#include "actors/device.hpp"
#include "config/config.hpp"

namespace nadcast {

// Makes what is missing, and locks the disk against other processes. `size_limit` 0 leaves a block
// device its whole size, and a data file its whole file system.
Result<std::shared_ptr<Device>> open_file_device(const DiskConfig& disk, uint64_t size_limit);

std::string index_path_of(const DiskConfig& disk);

// Leaves the disk empty. It must not be open.
Result<> wipe_file_device(const DiskConfig& disk);

}  // namespace nadcast
