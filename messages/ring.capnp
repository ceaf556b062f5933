# With "coordination": "ring": the schedule travels from disk to disk, ahead of the streams.
#
# The file manager numbers each change of the schedule as an item. A disk applies items strictly in
# order, so its ledger is always one that the file manager has had, if not the latest.
@0xa5934dca27391f59;

using Cxx = import "/capnp/c++.capnp";
using import "admission.capnp".StreamOrder;
$Cxx.namespace("nadcast::wire");

struct News {
  # As `news`, from the file manager to a disk that cannot wait for its predecessor. As `handOver`,
  # from each disk to its successor in every turn, or in answer to `askNews`. A disk that misses one
  # asks its predecessors and the file manager for what it lacks.

  epoch @0 :UInt64;

  edition @1 :UInt64;
  # Rises whenever the file manager adds items, or opens or settles a transaction.

  firstItem @2 :UInt64;
  # The number of the first item in `body`. If `isWhole`, that of the next item to come.

  body @3 :Data;
  # A `NewsBody` in packed encoding. Absent if the sender has had no news since its last turn.

  turn @4 :Int64;
  # Of a disk's regular hand-over, and otherwise 0.

  isWhole @5 :Bool;
  # Only from the file manager: the items are the whole schedule.

  diskNumber @6 :UInt32;
  # With `isWhole`: the receiver's number in the rings of this epoch.
}

struct NewsBody {
  items @0 :List(Item);
  struct Item {
    union {
      stream @0 :StreamOrder;  # New or changed. Each disk finds its own `lowestUnit`.
      ended @1 :UInt64;
      ring @2 :Ring;  # Before a title's first stream, and after each change.
      unwatched @3 :UInt64;  # A title whose ring may be forgotten.
    }
  }

  struct Ring {
    title @0 :UInt64;

    runs @1 :List(UInt32);
    # From the disk of unit 0 on, in pairs: a disk's number, and for how many disks the numbers go
    # on from there. 0 stands for a disk that is not in the map.
  }

  open @1 :List(Offer);
  # Every transaction that is open in this edition. All disks hold room for them, so a position's
  # next owner knows what the last has granted. Only owners answer, with `verdict`.

  struct Offer {
    id @0 :UInt64;
    contingency @1 :Bool;

    asksAll @2 :Bool;
    # An owner is silent. Every disk of the rings is to answer.

    parts @3 :List(Part);
    struct Part {
      order @0 :StreamOrder;

      round @1 :Int64;
      passedOver @2 :UInt32;
      # The stream's position belongs to the disk that it lies on in `round`. If that is down, it
      # belongs to the next that is up, so many disks further on.
    }
  }
}

struct AskNews {
  # A disk that has missed a hand-over, to its predecessors. Asked again in the next turn.

  epoch @0 :UInt64;
  edition @1 :UInt64;
  nextItem @2 :UInt64;
}

struct Seat {
  # File manager to disk: its place in the circle of the disks that are up. The disk answers with a
  # heartbeat, and is sent its seat again while its heartbeats have another digest.

  epoch @0 :UInt64;
  digest @1 :UInt64;

  successor @2 :Text;
  predecessors @3 :List(Text);
  # The nearest first. A disk that is alone has none of either.

  beatsPerReport @4 :UInt32;
  firstReport @5 :UInt32;
  # While all is well it sends only one heartbeat in so many, and the first after so many.
}

struct RingReport {
  # In the heartbeats of a disk that has had news or a seat.

  epoch @0 :UInt64;
  edition @1 :UInt64;
  nextItem @2 :UInt64;
  seatDigest @3 :UInt64;

  missesHandOver @4 :Bool;
  # That of its predecessor did not come within the turn.

  isBehind @5 :Bool;
  # It has had news that does not follow on from what it has.
}
