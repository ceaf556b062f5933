/* The dropping of tombstones: a title whose removal was acknowledged never returns, and a title that
 * was acknowledged is never taken for removed. It follows filemanager/tombstone_sweep.hpp,
 * catalog_copies.cpp and catalog_reading.cpp. File managers follow one another without end, as
 * epochs keep them apart. Disks 0 to 2 vote, and disk 3 does not. A set of disks is a bit mask.
 *
 * Planted errors: DROPS_BEFORE_ALL_PASS, PASSES_WHILE_LACKING, TRUSTS_STALE_DISK, TAKES_LATE_BATCH. */
#define VOTERS 7
#define HAS(set, d) ((set) >> (d) & 1)
#define IS_MAJORITY(set) (HAS(set, 0) + HAS(set, 1) + HAS(set, 2) >= 2)
#define NONE 0
#define RECORD 1
#define TOMBSTONE 2

/* On the disks. One title is doomed, and the other is kept. A batch with the first is on its way. */
byte has_doomed = 15, has_tombstone, has_kept = 11, passed, knows_drop, late_batch = 15;
bool is_removal_acknowledged;

/* In the file manager. */
byte listed, doomed;
bool is_open, knows_kept, has_marked, has_dropped, has_read_one_not_stale;

#ifdef TRUSTS_STALE_DISK
#define IS_STALE(d) false
#else
#define IS_STALE(d) (has_dropped && !HAS(passed, d))
#endif

inline list(d) {
  listed = listed | 1 << d;
  has_dropped = has_dropped || HAS(knows_drop, d);
  doomed = (HAS(has_tombstone, d) -> TOMBSTONE : doomed)
}

inline fetch(d) {
  if
  :: IS_STALE(d) && has_read_one_not_stale ->
     assert(knows_kept || !HAS(has_kept, d));
     doomed = (HAS(has_doomed, d) && doomed == NONE -> TOMBSTONE : doomed)
  :: else ->
     knows_kept = knows_kept || HAS(has_kept, d);
     doomed = (HAS(has_doomed, d) && doomed == NONE -> RECORD : doomed)
  fi
}

hidden byte disk;
inline open(quorum) {
  d_step {
    !is_open ->
    for (disk : 0 .. 2) { if :: HAS(quorum, disk) -> list(disk) :: else fi }
    for (disk : 0 .. 2) {
      if :: HAS(quorum, disk) && HAS(passed, disk) -> fetch(disk); has_read_one_not_stale = true :: else fi
    }
    for (disk : 0 .. 2) { if :: HAS(quorum, disk) && !HAS(passed, disk) -> fetch(disk) :: else fi }
    is_open = true;
    assert(knows_kept)
  }
}

inline read_later(d) {
  d_step { is_open && !HAS(listed, d) -> list(d); fetch(d) }
}

#ifdef PASSES_WHILE_LACKING
#define MAY_PASS(d) true
#else
#define MAY_PASS(d) (HAS(has_kept, d) && !HAS(has_doomed, d))
#endif

/* Each is one batch, and a batch makes the disk ignore those before it. */
inline took_batch(d) {
#ifndef TAKES_LATE_BATCH
  late_batch = late_batch & ~(1 << d);
#endif
  knows_drop = knows_drop | has_dropped << d
}

inline store(d) {
  if
  :: d_step { HAS(listed, d) && knows_kept -> has_kept = has_kept | 1 << d; took_batch(d) }
  :: d_step {
       HAS(listed, d) && doomed == TOMBSTONE ->
       has_tombstone = has_tombstone | 1 << d; has_doomed = has_doomed & ~(1 << d); took_batch(d)
     }
  :: d_step {
       HAS(listed, d) && d < 3 && has_marked && MAY_PASS(d) -> passed = passed | 1 << d; took_batch(d)
     }
  :: d_step {
       HAS(listed, d) && has_dropped && doomed == NONE ->
       has_tombstone = has_tombstone & ~(1 << d); took_batch(d)
     }
  :: d_step {
       HAS(late_batch, d) && !HAS(has_tombstone, d) -> has_doomed = has_doomed | 1 << d
     }
  fi
}

#ifdef DROPS_BEFORE_ALL_PASS
#define MAY_DROP (passed != 0)
#else
#define MAY_DROP ((passed & listed & VOTERS) == VOTERS)
#endif

active proctype cluster() {
  do
  :: open(3) :: open(5) :: open(6) :: open(7)
  :: read_later(0) :: read_later(1) :: read_later(2) :: read_later(3)
  :: store(0) :: store(1) :: store(2) :: store(3)
  :: d_step { is_open && doomed == RECORD -> assert(!is_removal_acknowledged); doomed = TOMBSTONE }
  :: d_step { doomed == TOMBSTONE && IS_MAJORITY(has_tombstone) -> is_removal_acknowledged = true }
  :: d_step { is_open && doomed == TOMBSTONE -> has_marked = true }
  :: d_step {
       has_marked && doomed == TOMBSTONE && MAY_DROP ->
       doomed = NONE; has_dropped = true; has_read_one_not_stale = true
     }
  :: d_step {
       is_open ->
       is_open = false; listed = 0; doomed = NONE; knows_kept = false; has_marked = false;
       has_dropped = false; has_read_one_not_stale = false
     }
  od
}
