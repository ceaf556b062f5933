// Partial dynamic declustering (Curcio and others, 3.1): a code and a group of disks for each file
// or title, chosen as it is stored.
#pragma once

#include "filemanager/settings.hpp"
#include "striping/layout_wish.hpp"

namespace nadcast {

struct Shape {
  uint32_t data_shards = 0;
  uint32_t parity_shards = 0;
  uint32_t disks = 0;
  bool is_tiny = false;
};

// What the wish leaves open follows from the size: a small file has fewer data shards, so that
// reading it takes fewer seeks, and a larger one more disks, up to all that are `available`.
Shape shape_for(const ManagerSettings& settings, const LayoutWish& wish, uint32_t available);

// What a disk has to bear.
struct Burden {
  double fill = 0;      // The share of its space that titles, files and puts have.
  double booked = 0;    // The share of its time that streams have.
  uint32_t titles = 0;  // And files. Small ones take no space to speak of, but each is read.
};

struct Applicant {
  RingMember member;
  Burden burden;
  uint64_t lot = 0;  // For ties. It differs from name to name, so that groups overlap.
};

// The disks with the least burden, and not so many of one node that the code would be void.
Result<Layout> choose_group(std::vector<Applicant> applicants, Shape shape, uint32_t first);

}  // namespace nadcast
