CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME;
END $$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger_entries
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Room on each page lets an update stay there and touch no index.
ALTER TABLE wallets SET (fillfactor = 70);
ALTER TABLE games SET (fillfactor = 30);
ALTER TABLE relay_cursors SET (fillfactor = 30);
ALTER TABLE daily_totals SET (fillfactor = 50);
ALTER TABLE webhook_cursors SET (fillfactor = 30);
