-- An event's id is a digest, so an index on it alone is written at random places, which slows a large ledger.
-- Led by a block of payments, it grows only at its end. An id follows from its payment, so it is as unique as before.
CREATE UNIQUE INDEX outbox_by_id ON outbox ((payment_id / 16384), id);
ALTER TABLE outbox DROP CONSTRAINT outbox_id_key;
