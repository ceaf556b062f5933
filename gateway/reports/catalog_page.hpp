// One page of the list of titles, from the gateway's mirrors of all clusters.
#pragma once

#include "gateway/clusters.hpp"
#include "http/url.hpp"

namespace nadcast {

struct ListQuery {
  bool has_titles = false;
  bool has_files = false;
  std::string prefix;
  std::vector<std::string> words;  // Folded. A name must have them all.
  bool is_natural = false;
  bool has_folders = false;
  std::string after;
  size_t skip = 0;
  size_t limit = SIZE_MAX;

  // For /api/titles or /api/files.
  static Result<ListQuery> parse(const Target& target);
};

CatalogPage page_of_catalog(const Clusters& clusters, const ListQuery& query);

}  // namespace nadcast
