#include "gateway/reports/catalog_page.hpp"

#include <sstream>

#include "gateway/reports/name_order.hpp"

namespace nadcast {
namespace {

// What `put` of a folder writes between its name and those of its files.
constexpr std::string_view kAfterFolder = " - ";
constexpr size_t kMostWords = 32;

struct Row {
  std::string key;
  std::string_view name;  // Of a folder, the prefix that its titles have.
  size_t titles = 0;      // Unless it is 0, this is a folder.
};

bool matches(const Clusters& clusters, const ListQuery& query, const Title& title) {
  if (is_hidden_name(title.name) || !(title.is_file() ? query.has_files : query.has_titles))
    return false;
  const std::string name = query.words.empty() ? "" : folded(title.name);
  const auto is_in_name = [&](const std::string& word) {
    return name.find(word) != std::string::npos;
  };
  return std::ranges::all_of(query.words, is_in_name) && !clusters.is_outdated(*title.record);
}

// In the order of their bytes. A plain page needs only so many of them.
std::vector<std::string_view> matching_names(const Clusters& clusters, const ListQuery& query,
                                             bool are_all_needed) {
  const std::string& first = are_all_needed ? query.prefix : std::max(query.prefix, query.after);
  std::vector<std::string_view> names;
  for (const Cluster* cluster : clusters.all()) {
    const auto& by_name = cluster->catalog.by_name();
    const size_t before = names.size();
    for (auto next = by_name.lower_bound(first);
         next != by_name.end() && next->first.starts_with(query.prefix); ++next) {
      if (matches(clusters, query, *next->second)) names.emplace_back(next->first);
      if (!are_all_needed && names.size() - before > query.limit) break;
    }
    std::ranges::inplace_merge(names, names.begin() + static_cast<ptrdiff_t>(before));
  }
  names.erase(std::ranges::unique(names).begin(), names.end());
  return names;
}

// A name such as "Bach - Prelude" makes no folder by itself.
std::vector<Row> rows_of(const std::vector<std::string_view>& names, const ListQuery& query) {
  std::vector<Row> rows;
  for (auto next = names.begin(); next != names.end();) {
    const size_t mark = query.has_folders ? next->find(kAfterFolder, query.prefix.size() + 1)
                                          : std::string_view::npos;
    auto end = next + 1;
    const std::string_view folder =
        mark == std::string_view::npos ? "" : next->substr(0, mark + kAfterFolder.size());
    while (!folder.empty() && end != names.end() && end->starts_with(folder)) ++end;
    const auto count = static_cast<size_t>(end - next);
    rows.push_back(count > 1 ? Row{"", folder, count} : Row{"", *next});
    next = end;
  }
  return rows;
}

Namesakes titles_named(const Clusters& clusters, const std::string& name) {
  Listing listing;
  for (const Cluster* cluster : clusters.all()) {
    const TitleRef title = cluster->catalog.find(name);
    if (!title || clusters.is_outdated(*title->record)) continue;
    Renditions& renditions = add_to_listing(listing, *title->record, cluster->name).renditions;
    for (const TitleRef& rendition : renditions_of(*title, cluster->catalog.by_name()))
      renditions[rendition->record->getHeight()] = rendition->record->getSizeBytes();
  }
  return std::move(listing[name]);
}

}  // namespace

Result<ListQuery> ListQuery::parse(const Target& target) {
  const bool is_of_titles = target.path[1] == "titles";
  ListQuery query{.has_titles = is_of_titles,
                  .has_files = !is_of_titles || target.parameter("files") == "true",
                  .prefix = target.parameter("prefix"),
                  .is_natural = target.parameter("order") == "natural",
                  .has_folders = target.parameter("folders") == "true",
                  .after = target.parameter("after")};
  std::istringstream search(folded(target.parameter("search")));
  for (std::string word; search >> word;) query.words.push_back(word);
  if (query.words.size() > kMostWords) return fail(Cause::INVALID, "search takes up to 32 words");
  if (!query.is_natural && target.query.contains("order") && target.parameter("order") != "bytes")
    return fail(Cause::INVALID, "order must be bytes or natural");
  const auto number = [&](const char* key, size_t usual) {
    return target.query.contains(key) ? parse_number<size_t>(target.parameter(key)) : usual;
  };
  query.limit = number("limit", SIZE_MAX).value_or(0);
  if (query.limit == 0) return fail(Cause::INVALID, "limit must be a whole number above 0");
  const std::optional<size_t> skip = number("skip", 0);
  if (!skip) return fail(Cause::INVALID, "skip must be a whole number");
  query.skip = *skip;
  return query;
}

CatalogPage page_of_catalog(const Clusters& clusters, const ListQuery& query) {
  const bool is_counted = query.is_natural || query.has_folders || query.skip > 0;
  std::vector<Row> rows = rows_of(matching_names(clusters, query, is_counted), query);
  CatalogPage page{.total = is_counted ? std::optional(rows.size()) : std::nullopt};
  const auto key_of = [&](std::string_view name) {
    return query.is_natural ? natural_key(name) : std::string(name);
  };
  for (Row& row : rows) row.key = key_of(row.name);
  if (!query.after.empty())
    std::erase_if(rows, [after = key_of(query.after)](const Row& row) { return row.key <= after; });

  const size_t skipped = std::min(query.skip, rows.size());
  const auto first = rows.begin() + static_cast<ptrdiff_t>(skipped);
  const auto end = first + static_cast<ptrdiff_t>(std::min(query.limit, rows.size() - skipped));
  std::ranges::nth_element(rows, first, {}, &Row::key);
  std::ranges::partial_sort(first, end, rows.end(), {}, &Row::key);
  for (const Row& row : std::span(first, end)) {
    const std::string name(row.name);
    if (row.titles == 0) {
      page.entries.emplace_back(titles_named(clusters, name));
    } else {
      page.entries.emplace_back(
          Folder{name.substr(0, name.size() - kAfterFolder.size()), name, row.titles});
    }
  }
  return page;
}

}  // namespace nadcast
