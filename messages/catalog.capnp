# What the disks keep about a title. These structs are part of the stored format: fields may be
# added, never renumbered, retyped or given another meaning.
@0xb6f04e2d7c3a9d18;

using Cxx = import "/capnp/c++.capnp";
using import "map.capnp".ClusterMap;
using import "media.capnp".Presentation;
$Cxx.namespace("nadcast::wire");

struct Layout {
  # Where every shard of a title lies. Only a member's `disk`, and `guests`, ever change.

  ring @0 :List(Member);
  struct Member {
    disk @0 :Text;

    node @1 :Text;
    # The failure domain that the disk was in when the title was stored. Parity is placed by it.

    more @2 :UInt16;
    # So many NADs come next, each named like the one before with its last number one higher.
  }

  first @1 :UInt32;
  # Unit i lies on ring[(first + i) mod size].

  dataShards @2 :UInt8;
  parityShards @3 :UInt8;

  isGroup @4 :Bool;
  # The ring was chosen from among more disks, and is not to grow when there are others.

  paritySeed @5 :UInt32;
  # Unless it is 0, each stripe's parity lies where a hash of this and the stripe's number says.

  guests @6 :List(Text);
  # Disks that are being given a member's shards, or that have handed theirs on and may still be
  # read. Any other disk outside the ring frees what it has of the title.
}

struct Title {
  # The catalog's record of a title: enough to list it, admit a stream and find its manifest.

  id @0 :UInt64;
  # Random, and never used again, even under the same name.

  name @1 :Text;
  # One with a slash belongs to the name before that, and is not listed, such as NAME/480p.

  layout @2 :Layout;

  serial @3 :UInt64;
  # Rises with each title entered: the file manager's epoch in the high half, a count in the low.
  # Should two titles claim one name, the earlier was removed or never acknowledged, and it goes.

  unitUs @4 :UInt32;
  # The playing time of one unit. A stream needs rounds of this length.

  units @5 :UInt32;
  peakUnitBytes @6 :UInt32;
  manifestBytes @7 :UInt32;
  durationUs @8 :UInt64;

  sizeBytes @9 :UInt64;
  # Of the title as one MP4, or of the file.

  codecs @10 :List(Text);

  origin @11 :UInt64;
  # In a copy that restriping made: the id of the title's first copy, by which URLs go on naming it.
  # Otherwise 0. A copy has the name, serial and stripes of its source.

  copySerial @12 :UInt64;
  # Like `serial`, but of the copy. The highest is the title; the others go once nobody reads them.

  replica @13 :Bool;
  # Copied from another cluster, whose title has the same origin. Only a replica is ever dropped.

  laps @14 :UInt8;
  burstUnits @15 :UInt32;
  # Unless `laps` is 0, the units are of equal size. A stream then reads in so many laps of every
  # twelve, and playing never gets more than `burstUnits` ahead of that pace.

  fileStripeBytes @16 :UInt32;
  # Unless it is 0, this is a file: level 1 is its plain bytes, in stripes of this size but for the
  # last, and there is no manifest.

  levels @17 :List(LevelSpan);
  # The levels for fast scan, in rising order; before them, of a recording, levels 0 and 1.

  revision @18 :UInt32;
  # A record replaces one with the same id and a lower revision. It rises by an even step
  # when a member of the ring is replaced, which a recording's never is.
  # A recorder counts in twos, an odd one ends it for now, and the highest for good.

  recording @19 :Recording;
  # Absent unless the title was recorded. Its `durationUs` and `sizeBytes` are of what it still
  # offers, and its `units` count from the very beginning.

  audioLanguages @20 :List(Text);
  subtitleLanguages @21 :List(Text);
  # One for each such track of the presentation, empty when unknown.

  hasThumbnail @22 :Bool;
  prefersMp4 @23 :Bool;  # As in its presentation.

  map @24 :ClusterMap;
  # Only in the entry with the id 2, which is no title and has nothing else.

  horizon @25 :Horizon;
  # The same, in the entry with the id 3.

  putSerial @26 :UInt64;
  # Only in `finishPut`: the `serial` of the put's `putBegun`.

  renditionOf @27 :UInt64;
  height @28 :UInt16;
  # Unless they are 0, this is the title of that origin with a picture of so many lines. It has the
  # same segments and the same sound, and is removed with it.

  resumesAt @29 :UInt32;
  # Only in `finishPut`, of a copy that continues a recording: the `units` that it took over.

  namedAt @30 :UInt64;
  # The `serial` of the naming that gave it this name. 0 if it has the name that it was put with.

  naming @31 :Naming;
  # Only in an empty file with a hidden name, which keeps the naming on the disks.

  replaces @32 :UInt64;
  # The origin of the title that had the name before, and lost it to this one.

  backupId @33 :UInt64;
  # Unless it is 0, it was restored from a backup whose checksum begins so.
}

struct Naming @0xd7b1f3a95c2e8e41 {
  # A new name for a title, in all its copies and replicas. Its renditions' names follow.

  origin @0 :UInt64;

  name @1 :Text;
  # A hidden one means that the title has been replaced, and is kept only for its viewers.

  serial @2 :UInt64;
  # Counts like `Title.serial`, in the cluster that the title was put in. The highest holds.

  formerName @3 :Text;
}

struct Horizon {
  # What a disk knows of the dropping of tombstones. Both numbers count like `Title.copySerial`.

  passed @0 :UInt64;
  # This disk has every title that was entered up to here, and none that was removed by then.

  dropped @1 :UInt64;
  # Tombstones of titles that were entered up to here may be gone. A disk that has not passed this
  # is stale: such a title, if no other disk has it, is removed and not revived.
}

struct LevelSpan {
  # The stripes that a level has. Earlier ones have been given up.

  level @0 :UInt8;
  firstStripe @1 :UInt32;
  endStripe @2 :UInt32;
  beginOffset @3 :UInt64;
  endOffset @4 :UInt64;
}

struct Recording {
  # Its manifest comes in pages, each of which lists only what the one before did not.

  isLive @0 :Bool;

  pageBytes @1 :List(UInt32);
  # The size of each stripe that level 0 has. Each is a page.

  lastPage @2 :Manifest;

  startUs @3 :UInt64;
  # Players are offered it from here on. What lies before has been given up, or is about to be.

  keepUs @4 :UInt64;
  # Unless it is 0, only so much of the end is kept.

  isResumable @5 :Bool;
  # A later put may continue it, as a new copy.

  madeUs @6 :Int64;
  # The cluster's time when this revision was made, which tells how far the source has got since.
}

struct CatalogEntry {
  id @0 :UInt64;

  title @1 :Title;
  # Absent in a tombstone. While that is kept, it overrides any record or shard with its id.
  # One for the complement of a title's origin removes every copy of it.
}

struct Manifest {
  # Dispersed like video, as level 0: its only stripe, unless the title was recorded.

  presentation @0 :Presentation;

  stripeEnds @1 :List(UInt64);
  # Where each stripe of level 1 ends. Its shards are ceil(length / M) bytes, padded with zeros.

  scanLevels @2 :List(ScanLevel);
  struct ScanLevel {
    level @0 :UInt8;
    stripeEnds @1 :List(UInt64);
  }

  keyFrames @3 :List(KeyFrame);
  firstKeyFrame @4 :UInt32;
  # Those that a scan can show, numbered on from `firstKeyFrame`.
}

struct KeyFrame {
  # Level 2 holds the frames that others refer to, end to end. Level n, from 3 on, holds the key
  # frames whose number is a multiple of 2^(n - 3).

  timeUs @0 :UInt64;
  offset @1 :UInt64;
  size @2 :UInt32;
  # Within level 1.

  scanOffsets @3 :List(UInt64);
  # Within each of the title's scan levels, as far up as it goes.

  followers @4 :List(Follower);
  # The first of the frames that come after it in level 2.
  struct Follower {
    distance @0 :UInt32;  # From the key frame, in level 1.
    size @1 :UInt32;
    delayUs @2 :UInt32;  # Until it is shown.
  }
}
