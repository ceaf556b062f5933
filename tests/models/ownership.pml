/* The mode `ring`: an offer has one owner, and a position is never booked beyond its room, though
 * its owner changes from offer to offer. It follows filemanager/admission/ring_orders.cpp
 * and nad_node/ring_schedule.cpp.
 *
 * One position, with room for one stream, moves round three disks. The file manager's copy of the
 * ledgers is left out, so only the owners keep it from being overbooked. Any message may be lost,
 * late or repeated: a disk may at any time be offered any edition that its sender has ever had.
 * A second file manager may take over at any point, while the first runs on. The first makes one
 * offer, and the second two.
 *
 * Planted errors: SKIPS_A_GAP, FORGETS_OPEN_OFFERS, OWNER_BY_OWN_VIEW, MIXES_EPOCHS. */
#define DISKS 3
#define EDITIONS 5
#define OFFERS 2
#define NOBODY 255
#define AT(epoch, edition) ((epoch) * EDITIONS + (edition))
#define OFFER(epoch, offer) ((epoch) * OFFERS + (offer))

#ifdef MIXES_EPOCHS
#define IS_OF_ITS_EPOCH(d, e) true
#else
#define IS_OF_ITS_EPOCH(d, e) (e == epoch[d])
#endif
#ifdef SKIPS_A_GAP
#define FOLLOWS_ON(d) true
#else
#define FOLLOWS_ON(d) (from <= edition[d])
#endif

/* Of each edition of each epoch: streams that it adds, and the open offers as a bit mask. */
bit adds[2 * EDITIONS];
byte open[2 * EDITIONS];
byte latest[2], offered[2], streams[2];
bit has_taken_over;

/* Of each offer: the disk that the position lay on, after passing over those that were down. */
byte lies_on[2 * OFFERS];
byte owner[2 * OFFERS] = NOBODY;
bit is_granted[2 * OFFERS];

/* Of each disk. */
bit epoch[DISKS];
byte edition[DISKS], booked[DISKS], answered[DISKS];

byte i, held, claimant;

inline publish(e, mask, stream) {
  latest[e]++;
  open[AT(e, latest[e])] = mask;
  adds[AT(e, latest[e])] = stream
}

/* Offers are held in order, and each owner answers once. */
inline decide(d, e) {
  held = booked[d];
  for (i : 0 .. OFFERS - 1) {
    if
    :: open[AT(e, edition[d])] >> i & 1 ->
       claimant = lies_on[OFFER(e, i)];
#ifdef OWNER_BY_OWN_VIEW
       if
       :: claimant = (claimant + 1) % DISKS  /* It misses its predecessor's hand-over. */
       :: skip
       fi;
#endif
       if
       :: claimant == d && !(answered[d] >> i & 1) ->
          assert(owner[OFFER(e, i)] == NOBODY || owner[OFFER(e, i)] == d);
          owner[OFFER(e, i)] = d;
          answered[d] = answered[d] | 1 << i;
          is_granted[OFFER(e, i)] = held == 0
       :: else
       fi;
#ifdef FORGETS_OPEN_OFFERS
       held = held + (claimant == d)
#else
       held++
#endif
    :: else
    fi
  }
  held = 0;
  claimant = 0
}

/* News of the epoch `e` with the items after `from`, up to the edition `to`. */
inline take(d, e) {
  if :: to = 1 :: to = 2 :: to = 3 :: to = 4 fi;
  if :: from = edition[d] :: from = to - 1 fi;
  if
  :: from < to && to <= had && to > edition[d] && IS_OF_ITS_EPOCH(d, e) && FOLLOWS_ON(d) ->
     for (i : from + 1 .. to) {
       booked[d] = booked[d] + (i > edition[d] && adds[AT(e, i)])
     }
     edition[d] = to;
     decide(d, e)
  :: else
  fi;
  from = 0;
  to = 0;
  had = 0;
  i = 0
}

active [2] proctype manager() {
  byte d;
  /* The second begins with the schedule of any disk. */
  atomic {
    if
    :: _pid == 1 -> select(d : 0 .. DISKS - 1); streams[1] = booked[d]; adds[AT(1, 0)] = booked[d];
       has_taken_over = 1; d = 0
    :: else
    fi
  }
  do
  :: atomic {
       offered[_pid] <= _pid && latest[_pid] < EDITIONS - 1 ->
       select(d : 0 .. DISKS - 1);
       lies_on[OFFER(_pid, offered[_pid])] = d;
       d = open[AT(_pid, latest[_pid])] | 1 << offered[_pid];
       publish(_pid, d, 0);
       offered[_pid]++;
       d = 0
     }
  :: atomic {
       open[AT(_pid, latest[_pid])] != 0 && latest[_pid] < EDITIONS - 1 ->
       d = (open[AT(_pid, latest[_pid])] & 1 -> 0 : 1);
       if :: open[AT(_pid, latest[_pid])] & 2 -> d = 1 :: skip fi;
       held = open[AT(_pid, latest[_pid])] & ~(1 << d);
       if
       :: is_granted[OFFER(_pid, d)] -> publish(_pid, held, 1); streams[_pid]++
       :: publish(_pid, held, 0)
       fi;
       assert(streams[_pid] <= 1);
       held = 0;
       d = 0
     }
  od
}

active [DISKS] proctype disk() {
  byte d = _pid - 2, from, to, had;
  bit e;
  do
  :: atomic { e = epoch[d]; had = latest[e]; take(d, e); e = 0 }
  :: atomic {
       e = epoch[(d + DISKS - 1) % DISKS];
       had = edition[(d + DISKS - 1) % DISKS];
       take(d, e);
       e = 0
     }
  :: atomic {
       has_taken_over && epoch[d] == 0 ->
       epoch[d] = 1;
       edition[d] = 0;
       answered[d] = 0;
       booked[d] = adds[AT(1, 0)]
     }
  od
}
