# Following the catalog: gateways, standbys and other clusters read the file manager's log.
@0xd3a6f1c58e7b4092;

using Cxx = import "/capnp/c++.capnp";
using import "catalog.capnp".CatalogEntry;
$Cxx.namespace("nadcast::wire");

struct LogPosition {
  # How far a reader has come. The log keeps only the last change of each id, so read from its
  # start it is a snapshot.

  manager @0 :UInt64;
  # Whose log it is, as in a claim. Each file manager begins its own.

  sequence @1 :UInt64;

  snapshot @2 :UInt64;
  # Where the log ended when the reader began.
}

struct LogPage {
  entries @0 :List(CatalogEntry);
  # Tombstones, and the records of current copies.

  end @1 :LogPosition;
  hasMore @2 :Bool;

  isFirst @3 :Bool;
  # The reader's position was of no use, and a snapshot begins here.

  dropped @4 :UInt64;
  # The log has no tombstones left up to this sequence.

  clusters @5 :UInt16;  # As in `found`.
}
