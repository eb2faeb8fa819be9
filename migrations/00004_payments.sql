-- +goose Up
CREATE TABLE fees (
    id           INTEGER PRIMARY KEY,
    season_id    INTEGER NOT NULL REFERENCES seasons (id),
    age_group    TEXT NOT NULL REFERENCES age_groups (code),
    amount_cents INTEGER NOT NULL CHECK (amount_cents >= 0)
);
CREATE UNIQUE INDEX fees_season_age_group ON fees (season_id, age_group);

CREATE TABLE invoices (
    id           INTEGER PRIMARY KEY AUTOINCREMENT,
    household_id INTEGER NOT NULL REFERENCES households (id),
    reference    TEXT NOT NULL UNIQUE CHECK (reference GLOB 'INV-*'),
    due_on       TEXT NOT NULL,
    paid_cents   INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX invoices_household ON invoices (household_id);
CREATE INDEX invoices_due ON invoices (due_on);

-- An invoice may be written after its lines, so the key waits for the commit.
CREATE TABLE invoice_lines (
    id              INTEGER PRIMARY KEY,
    invoice_id      INTEGER NOT NULL REFERENCES invoices (id) DEFERRABLE INITIALLY DEFERRED,
    registration_id INTEGER REFERENCES registrations (id) ON DELETE SET NULL,
    description     TEXT NOT NULL,
    amount_cents    INTEGER NOT NULL
);
CREATE INDEX invoice_lines_invoice ON invoice_lines (invoice_id);
CREATE INDEX invoice_lines_registration ON invoice_lines (registration_id);

CREATE TABLE payments (
    id           INTEGER PRIMARY KEY,
    invoice_id   INTEGER NOT NULL REFERENCES invoices (id),
    method       TEXT NOT NULL CHECK (method IN ('card', 'transfer', 'cash')),
    amount_cents INTEGER NOT NULL CHECK (amount_cents > 0),
    paid_at      TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE INDEX payments_invoice ON payments (invoice_id);

CREATE TABLE refunds (
    id           INTEGER PRIMARY KEY,
    payment_id   INTEGER NOT NULL REFERENCES payments (id),
    amount_cents INTEGER NOT NULL CHECK (amount_cents > 0),
    reason       TEXT NOT NULL
);
CREATE INDEX refunds_payment ON refunds (payment_id);

-- +goose StatementBegin
CREATE TRIGGER payments_credit AFTER INSERT ON payments
BEGIN
    UPDATE invoices SET paid_cents = paid_cents + NEW.amount_cents WHERE id = NEW.invoice_id;
END;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE TRIGGER payments_are_final BEFORE UPDATE OF invoice_id, amount_cents ON payments
BEGIN
    SELECT RAISE(ABORT, 'refund a payment instead of changing it');
END;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE TRIGGER refunds_debit AFTER INSERT ON refunds
BEGIN
    UPDATE invoices SET paid_cents = paid_cents - NEW.amount_cents
    WHERE id = (SELECT invoice_id FROM payments WHERE id = NEW.payment_id);
END;
-- +goose StatementEnd

CREATE VIEW invoice_balances AS
SELECT i.id AS invoice_id, i.household_id, i.due_on, total(l.amount_cents) - i.paid_cents AS owed_cents
FROM invoices i
LEFT JOIN invoice_lines l ON l.invoice_id = i.id
GROUP BY i.id;

CREATE VIEW arrears AS
SELECT household_id, sum(owed_cents) AS owed_cents
FROM invoice_balances
WHERE owed_cents > 0 AND due_on < date('now')
GROUP BY household_id;

-- +goose Down
DROP VIEW arrears;
DROP VIEW invoice_balances;
DROP TABLE refunds;
DROP TABLE payments;
DROP TABLE invoice_lines;
DROP TABLE invoices;
DROP TABLE fees;
