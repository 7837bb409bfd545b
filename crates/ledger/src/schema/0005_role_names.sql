-- The console searches by a role's name.
CREATE INDEX orders_by_role_name ON orders (role_name) WHERE role_name <> '';
