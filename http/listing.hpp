// The clusters' catalogs, joined into one.
#pragma once

#include <map>
#include <variant>

#include "striping/title.hpp"

namespace nadcast {

// Names the clusters that did not answer, and are listed as they were last heard.
inline constexpr const char* kSilentClustersHeader = "Nadcast-Silent-Clusters";
inline constexpr const char* kTotalHeader = "Nadcast-Total";

// The size in bytes of each, by height.
using Renditions = std::map<uint32_t, uint64_t, std::greater<>>;

struct Listed {
  wire::Title::Reader title;
  std::vector<std::string> clusters;  // The one that it was put in comes first.
  Renditions renditions;
};

// Those that have one name, by origin. More than one is a name conflict, and then the first is the
// one that the name serves: every gateway comes to the same choice without asking any other.
using Namesakes = std::map<TitleId, Listed>;

// By name. It does not own the records.
using Listing = std::map<std::string, Namesakes>;

struct Folder {
  std::string name;
  std::string prefix;  // Of the names of its titles.
  size_t titles = 0;
};

struct CatalogPage {
  std::vector<std::variant<Namesakes, Folder>> entries;
  std::optional<size_t> total;  // On all pages, if they were counted.
};

inline Listed& add_to_listing(Listing& listing, wire::Title::Reader title,
                              const std::string& cluster) {
  Listed& listed = listing[title.getName()].try_emplace(origin_of(title), title).first->second;
  if (!title.getReplica()) listed.title = title;
  listed.clusters.insert(title.getReplica() ? listed.clusters.end() : listed.clusters.begin(),
                         cluster);
  return listed;
}

}  // namespace nadcast
